"""`python -m tests.fuzzing`."""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

from tests.fuzzing.hunt import main

raise SystemExit(main())
