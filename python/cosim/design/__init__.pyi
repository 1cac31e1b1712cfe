from .calibration import calibrate as calibrate
from .cdm import design_cdm as design_cdm
from .identification import identify as identify
from .linearization import linearize as linearize
from .polynomials import solve_diophantine as solve_diophantine
from .rst import design_rst as design_rst
from .trimming import trim as trim
from .tuning import tune as tune
