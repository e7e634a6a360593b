"""Our times beside our peers', in one run: python -m benchmarks [WORD ...]"""

import sys
from pathlib import Path

# Several benchmarks run the examples' own code, and programs.py also runs as a script.
HERE = Path(__file__).parent
sys.path += [str(HERE.parent / "examples"), str(HERE)]
