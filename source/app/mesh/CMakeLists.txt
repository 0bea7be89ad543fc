find_package(pugixml REQUIRED)
find_path(GMSH_INCLUDE_DIR gmsh.h REQUIRED)
find_library(GMSH_LIBRARY gmsh REQUIRED)

target_sources(fracdeal_app PRIVATE
  abaqus_deck.cc
  abaqus_reader.cc
  cells.cc
  checked_mesh.cc
  division.cc
  file_mesh.cc
  formats.cc
  gmsh_copy.cc
  gmsh_reader.cc
  list_readers.cc
  overlap.cc
  scanner.cc
  tecplot_reader.cc
  triangulation.cc
  unv_reader.cc
  vtk_grid.cc
  vtk_reader.cc
  vtu_reader.cc)
target_include_directories(fracdeal_app SYSTEM PRIVATE "${GMSH_INCLUDE_DIR}")
target_link_libraries(fracdeal_app PRIVATE "${GMSH_LIBRARY}" pugixml::pugixml ${CMAKE_DL_LIBS})
