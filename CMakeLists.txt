cmake_minimum_required(VERSION 3.20)
project(qmart LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

if(MSVC)
  message(FATAL_ERROR "qmart's kernels use GNU vector extensions: build with GCC or Clang")
endif()

find_package(Threads REQUIRED)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

add_compile_options(-Wall -Wextra -fno-math-errno)
include_directories(cpp)

option(QMART_SANITIZE "Stop at the first invalid access to memory or undefined behaviour" OFF)
if(QMART_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow)
  add_compile_options(${sanitizers} -fno-sanitize-recover=all -fno-omit-frame-pointer -O1 -g1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
set(kernels ${sources})
list(FILTER kernels INCLUDE REGEX "_kernels\\.cpp$")
list(FILTER sources EXCLUDE REGEX "_kernels\\.cpp$")

# The bindings compile as one unit, because most of their cost is parsing pybind11.
file(GLOB bindings cpp/bindings/*.cpp)
set_source_files_properties(${bindings} PROPERTIES UNITY_GROUP bindings)
if(QMART_SANITIZE)
  # They hold no hot loop, and optimising pybind11's instrumented templates takes minutes.
  set_source_files_properties(${bindings} PROPERTIES COMPILE_OPTIONS -O0)
endif()

# NO_EXTRAS: link-time optimisation could move wide instructions into portable code.
pybind11_add_module(_native NO_EXTRAS ${sources})
set_target_properties(_native PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_link_libraries(_native PRIVATE Threads::Threads)

# Every *_kernels.cpp is compiled once for each instruction set; see cpp/base/dispatch.h.
function(add_kernels isa)
  add_library(kernels_${isa} OBJECT ${kernels})
  target_compile_definitions(kernels_${isa} PRIVATE QMART_ISA=${isa})
  target_compile_options(kernels_${isa} PRIVATE -ffp-contract=fast ${ARGN})
  target_link_libraries(_native PRIVATE kernels_${isa})
endfunction()

add_kernels(baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" QMART_X86_64)
if(QMART_X86_64)
  add_kernels(avx2 -mavx2 -mfma)
  add_kernels(avx512 -mavx512f -mavx512dq -mavx512vl -mfma)
endif()

install(TARGETS _native DESTINATION qmart)
