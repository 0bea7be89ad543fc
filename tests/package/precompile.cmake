# Included into fracdeal's project by the package test. Without optimisation, most of the time of
# that build would go into reading these headers anew for each file.
cmake_language(DEFER CALL target_precompile_headers fracdeal PRIVATE
  <deal.II/base/mpi.h> <deal.II/base/parallel.h> <deal.II/lac/vector.h> <algorithm> <functional>
  <map> <optional>)
