from socpcli.linalg._ldl import Factor as Factor
