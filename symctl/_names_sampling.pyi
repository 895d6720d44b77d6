from .systems.sampling import c2d as c2d
from .systems.sampling import convert as convert
from .systems.sampling import drop_sampling_zeros as drop_sampling_zeros
from .systems.sampling import map_poles as map_poles
