cmake_minimum_required(VERSION 3.19)
project(step-8 CXX)

if(NOT TARGET fracdeal::fracdeal)
  find_package(fracdeal REQUIRED)
endif()

add_executable(step-8 step-8.cc)
target_link_libraries(step-8 fracdeal::fracdeal)
