"""Back ends for the Newton system, behind one interface."""
