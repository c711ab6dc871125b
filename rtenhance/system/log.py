"""Where every message goes. The command line prints it; a program that uses the library decides for itself."""

import logging

log = logging.getLogger("rtenhance")
