"""The backend that writes the IR's JSON form."""

from qlower.backends.backend import Backend
from qlower.ir.json_form import write_json

BACKEND = Backend("json", lambda module, _: write_json(module), aborts=True, extension=".json")
