"""A folder of results, one for each input, from which a stopped batch can be resumed."""

import hashlib
import heapq
import os
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence

from socpcli.batch.contents import file_hash
from socpcli.batch.jobs import Job, Outcome
from socpcli.batch.saved import FINISHED, Saved, encode, read_document
from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError

LONGEST_STEM = 200  # Bytes. With a hash and a suffix it stays within the 255 that file systems allow.
NAME_HASH = re.compile(r"\.[0-9a-f]{12}$")
MOST_TRIED = 3  # Results without a hash that are tried on one input; each try reads the problem.


class OutputFolder:
    """Pairs each input with its result: by content first, so that neither order nor place matters, then by path.

    Inputs are known by their sources, which are absolute paths.
    """

    def __init__(self, folder: str, suffix: str, files: Sequence[str], job: Job) -> None:
        try:
            os.makedirs(folder, exist_ok=True)
            names = sorted(os.listdir(folder))
        except OSError as error:
            raise SocpError(f"{folder}: cannot be made: {(error.strerror or '').lower()}") from None
        self.folder = folder
        self.suffix = suffix
        self.job = job
        self.options = job.options()
        self.taken = set(map(os.path.realpath, files))  # No result may take an input's place.
        self.sources = list(dict.fromkeys(map(_source, files)))
        self.candidates = self._results_by_stem(names)
        self.hashes = {
            source: file_hash(source, job.reading) for source in self.sources if self.candidates[_stem(source)]
        }
        self.results: dict[str, Saved] = {}
        self._pair(lambda source: (source, self.hashes[source]), lambda saved: (saved.source, saved.sha256))
        self._pair(
            lambda source: (self._relative(source), self.hashes[source]),
            lambda saved: (saved.relative_source, saved.sha256),
        )
        self._pair(self.hashes.get, lambda saved: saved.sha256 if self._is_reassignable(saved) else None)
        self._pair(lambda source: source, lambda saved: saved.source)
        self._pair(self._relative, lambda saved: saved.relative_source)
        self.confirmed = self._pair_by_answer()
        self.paths = {
            source: self.results[source].path if source in self.results else self._new_path(source)
            for source in self.sources
        }

    def holds(self, file: str) -> bool:
        """Whether there is a finished result for the file as it is now, with the job's options."""
        source = _source(file)
        saved = self.results.get(source)
        if not (saved and saved.is_finished and self.hashes[source]):
            return False
        if saved.sha256:
            return saved.sha256 == self.hashes[source] and saved.options == self.options
        document = read_document(saved.path)
        is_untouched = os.path.getmtime(source) <= os.path.getmtime(saved.path)
        is_trusted = source in self.confirmed or (is_untouched and not self.job.reading.reshapes)
        return self.job.is_covered_by(document) and (is_trusted or self.job.confirms(source, saved.path, document))

    def stored(self, file: str) -> Outcome:
        saved = self.results[_source(file)]
        return Outcome(saved.record(self.job.blank(file)) | {"file": file, "output": saved.path})

    def save(self, outcome: Outcome) -> str:
        source = _source(outcome.record["file"])
        origin = {
            "source": source,
            "relative_source": self._relative(source),
            "sha256": outcome.sha256,
            "options": self.options,
        }
        if self._has_closer_point(source, outcome):
            outcome.warnings.append(f"{self.paths[source]} was kept, since its point has a smaller gap")
        else:
            storage.save(self.paths[source], encode(origin, outcome.record, outcome.solution))
        return self.paths[source]

    def _has_closer_point(self, source: str, outcome: Outcome) -> bool:
        """A search that a limit stopped must not undo a longer one."""
        record = outcome.record
        saved = self.results.get(source)
        if not (saved and saved.sha256 == outcome.sha256 and saved.options == self.options):
            return False
        if record.get("nodes") is None or record["status"] in FINISHED:
            return False
        gap = saved.record({"gap": None})["gap"]
        return isinstance(gap, float) and (record["gap"] is None or gap < record["gap"])

    def _results_by_stem(self, names: list[str]) -> dict[str, list[Saved]]:
        stems = set(map(_stem, self.sources))
        found: dict[str, list[Saved]] = defaultdict(list)
        for name in (name for name in names if name.endswith(self.suffix)):
            path = os.path.join(self.folder, name)
            stem = name.removesuffix(self.suffix)
            if (wanted := stems & {stem, NAME_HASH.sub("", stem)}) and (saved := Saved.at(path)):
                for stem in wanted:
                    found[stem].append(saved)
        return found

    def _is_reassignable(self, saved: Saved) -> bool:
        """An input that is still there keeps its result from a copy that is solved with other options."""
        return saved.options == self.options or not os.path.exists(saved.source)

    def _unpaired(self) -> Iterator[str]:
        return (source for source in self.hashes if source not in self.results)

    def _claim(self, source: str, saved: Saved) -> bool:
        if (path := os.path.realpath(saved.path)) in self.taken:
            return False
        self.taken.add(path)
        self.results[source] = saved
        return True

    def _pair(self, of_input: Callable[[str], Hashable], of_result: Callable[[Saved], Hashable]) -> None:
        """Give each input that has no result yet a free one of its name with the same key."""
        index = defaultdict(list)
        for stem, results in self.candidates.items():
            for saved in reversed(results):
                index[stem, of_result(saved)].append(saved)
        for source in self._unpaired():
            matches = index[_stem(source), key] if (key := of_input(source)) else []
            while matches and not self._claim(source, matches.pop()):
                pass

    def _pair_by_answer(self) -> set[str]:
        """A result without a hash follows a moved input only if it holds for that input. Gives those inputs."""
        confirmed = set()
        paired = {saved.path for saved in self.results.values()}
        unhashed = {
            stem: [saved for saved in results if not saved.sha256 and saved.path not in paired]
            for stem, results in self.candidates.items()
        }
        for source in filter(self.hashes.get, self._unpaired()):
            results = unhashed[_stem(source)]
            for saved in heapq.nlargest(MOST_TRIED, results, key=lambda saved: _shared_folders(saved.source, source)):
                if self.job.confirms(source, saved.path, read_document(saved.path)) and self._claim(source, saved):
                    results.remove(saved)
                    confirmed.add(source)
                    break
        return confirmed

    def _new_path(self, source: str) -> str:
        path = os.path.join(self.folder, _stem(source) + self.suffix)
        tag = source
        while os.path.lexists(path) or os.path.realpath(path) in self.taken:
            tag = hashlib.sha256(os.fsencode(tag)).hexdigest()[:12]
            path = os.path.join(self.folder, f"{_stem(source)}.{tag}{self.suffix}")
        self.taken.add(os.path.realpath(path))
        return path

    def _relative(self, source: str) -> str:
        try:
            return source if source == "-" else os.path.relpath(source, self.folder)
        except ValueError:  # On another drive.
            return source


def _source(file: str) -> str:
    return file if file == "-" else os.path.abspath(file)


def _stem(source: str) -> str:
    return os.fsdecode(os.fsencode(os.path.basename(source) if source != "-" else "stdin")[:LONGEST_STEM])


def _shared_folders(first: str, second: str) -> int:
    pairs = zip(reversed(first.split(os.sep)), reversed(second.split(os.sep)))
    return sum(ours == theirs for ours, theirs in pairs)
