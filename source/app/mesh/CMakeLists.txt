find_package(pugixml REQUIRED)
find_path(GMSH_INCLUDE_DIR gmsh.h REQUIRED)
find_library(GMSH_LIBRARY gmsh REQUIRED)

target_include_directories(fracdeal_app SYSTEM PRIVATE "${GMSH_INCLUDE_DIR}")
target_link_libraries(fracdeal_app PRIVATE "${GMSH_LIBRARY}" pugixml::pugixml ${CMAKE_DL_LIBS})
