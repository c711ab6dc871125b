"""One job: a source, a method and some outputs, on three threads."""
