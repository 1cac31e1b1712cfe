from .pid import PID as PID
from .sources import Constant as Constant
from .sources import Pulse as Pulse
from .sources import Ramp as Ramp
from .sources import Sine as Sine
from .sources import Step as Step
