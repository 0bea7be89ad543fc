cmake_minimum_required(VERSION 3.19)
project(step-5 CXX)

if(NOT TARGET fracdeal::fracdeal)
  find_package(fracdeal REQUIRED)
endif()

add_executable(step-5 step-5.cc)
target_link_libraries(step-5 fracdeal::fracdeal)
