# The time loops, built against an installed Rekry: cmake -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.16)
project(time_loop C)

find_package(Rekry 1.0 REQUIRED)
add_executable(time_loop ../time_loop.c)
target_link_libraries(time_loop Rekry::rekry)

include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
  add_executable(time_loop_fortran ../time_loop.f90 ${Rekry_FORTRAN_SOURCE})
  target_link_libraries(time_loop_fortran Rekry::rekry)
endif()
