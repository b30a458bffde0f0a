"""The backend that writes the IR's text form."""

from qlower.backends.backend import Backend
from qlower.ir.text_form import write_text

BACKEND = Backend("ir", lambda module, _: write_text(module), aborts=True, extension=".ir")
