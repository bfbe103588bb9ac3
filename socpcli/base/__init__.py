"""What every package needs: settings, statuses, events, vectors and matrices, the machine."""
