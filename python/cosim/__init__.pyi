from . import control as control
from . import design as design
from . import gym as gym
from .errors import BuildError as BuildError
from .errors import CosimError as CosimError
from .errors import CosimWarning as CosimWarning
from .errors import InputError as InputError
from .errors import SimulationError as SimulationError
from .fmi.fmu import FMU as FMU
from .master.parts.block import Block as Block
from .master.parts.block import Source as Source
from .master.run.simulation import Simulation as Simulation
from .master.run.snapshots.snapshot import Snapshot as Snapshot
from .master.run.snapshots.snapshot import load_snapshot as load_snapshot
from .master.system import System as System
from .master.verify import verify as verify
from .modelica.building import build as build
from .results.loading import load_result as load_result
from .results.metrics.trace import UndefinedMetricError as UndefinedMetricError
from .results.result import Result as Result
from .scenario.loading import load_scenario as load_scenario
from .scenario.scenario import Scenario as Scenario
from .sweeps.result import SweepResult as SweepResult
from .sweeps.running import sweep as sweep
from .tables.reading import read_table as read_table

__version__: str
