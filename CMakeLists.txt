cmake_minimum_required(VERSION 3.20)
project(gpu_sllvm LANGUAGES NONE)

# NVRTC compiles these on the user's machine.
install(DIRECTORY kernels DESTINATION gpu_sllvm
        PATTERN cpu EXCLUDE PATTERN exact EXCLUDE)

include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER)
  enable_language(CXX)
endif()
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(WARNING "Found neither GCC nor Clang: only the cuda and numpy back ends will be available")
  return()
endif()

find_package(Threads REQUIRED)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# A fused multiply-add would make the bits depend on the machine.
add_compile_options(-O3 -ffp-contract=off -Wall -Wextra)

function(add_kernels name)
  cmake_parse_arguments(ARG "" "" "SOURCES;FLAGS" ${ARGN})
  add_library(${name} MODULE ${ARG_SOURCES})
  target_compile_options(${name} PRIVATE ${ARG_FLAGS})
  target_link_libraries(${name} PRIVATE Threads::Threads)
  set_target_properties(${name} PROPERTIES PREFIX "" SUFFIX ".lib.so")
  install(TARGETS ${name} DESTINATION gpu_sllvm/kernels)
endfunction()

file(GLOB exact_sources CONFIGURE_DEPENDS kernels/exact/*.cpp)
add_kernels(exact SOURCES ${exact_sources})
add_kernels(detect SOURCES kernels/checkerboard/cpu/detect.cpp)

# One library for each instruction set, so that no wide instruction can leak into a narrower build.
set(checkerboard kernels/checkerboard/cpu/batch.cpp kernels/checkerboard/cpu/pairs.cpp)
add_kernels(checkerboard_portable SOURCES ${checkerboard})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(avx2 -mavx2 -mbmi -mbmi2 -mpopcnt)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC otherwise rebuilds each constant from a scalar register, and vectorises the scalar stores badly.
    list(APPEND avx2 -mtune-ctrl=^inter_unit_moves_to_vec -fno-tree-vectorize)
    # These let it weave independent chains of instructions together, as far as the registers allow.
    list(APPEND avx2 -fschedule-insns -fsched-pressure --param=sched-pressure-algorithm=2 -fno-tree-reassoc)
  endif()
  add_kernels(checkerboard_avx2 SOURCES ${checkerboard} FLAGS ${avx2} -mtune=skylake)
  add_kernels(checkerboard_avx512 SOURCES ${checkerboard}
              FLAGS ${avx2} -mavx512f -mavx512bw -mavx512dq -mavx512vl -mtune=skylake-avx512)
endif()
