from .systems.lyapunov import Covariance as Covariance
from .systems.lyapunov import Gramians as Gramians
from .systems.lyapunov import H2Norm as H2Norm
from .systems.lyapunov import LyapunovSolution as LyapunovSolution
from .systems.lyapunov import gramians as gramians
from .systems.lyapunov import h2_norm as h2_norm
from .systems.lyapunov import lyapunov as lyapunov
from .systems.lyapunov import output_covariance as output_covariance
