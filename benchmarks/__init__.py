"""Our times beside our peers', in one run: python -m benchmarks [WORD ...]"""

import sys
from pathlib import Path

# Several benchmarks run the examples' own code.
sys.path.append(str(Path(__file__).parent.parent / "examples"))
