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

add_compile_options(-Wall -Wextra -fno-math-errno)
include_directories(cpp)

set(QMART_SANITIZE OFF CACHE STRING
    "Stop at an invalid access to memory or undefined behaviour: ON, OFF, or AUTO for if possible")
set(sanitizers -fsanitize=address,undefined,float-cast-overflow)
if(QMART_SANITIZE STREQUAL "AUTO")
  include(CheckLinkerFlag)
  unset(QMART_HAS_SANITIZERS CACHE) # they may have been installed since
  set(CMAKE_REQUIRED_FLAGS ${sanitizers})
  check_linker_flag(CXX ${sanitizers} QMART_HAS_SANITIZERS)
  unset(CMAKE_REQUIRED_FLAGS)
  set(QMART_SANITIZE "${QMART_HAS_SANITIZERS}")
  if(NOT QMART_SANITIZE)
    message(WARNING "Building without ASan and UBSan, which ${CMAKE_CXX_COMPILER} cannot link. "
                    "Install libasan and libubsan for GCC, or compiler-rt for Clang.")
  endif()
endif()
if(QMART_SANITIZE)
  add_compile_options(${sanitizers} -fno-sanitize-recover=all -fno-omit-frame-pointer -O1 -g1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
set(kernels ${sources})
list(FILTER kernels INCLUDE REGEX "_kernels\\.cpp$")
list(FILTER sources EXCLUDE REGEX "_kernels\\.cpp$")

option(QMART_TESTS "Build the C++ tests, which need no Python, in place of the extension" OFF)
if(QMART_TESTS)
  set(product native_tests)
  list(FILTER sources EXCLUDE REGEX "/cpp/bindings/[^/]*$")
  add_executable(native_tests ${sources})
  # With 32 bits of address randomisation, a movable program can land on GCC 12's sanitized heap.
  target_link_options(native_tests PRIVATE $<$<PLATFORM_ID:Linux>:-no-pie>)
else()
  set(product _native)
  list(FILTER sources EXCLUDE REGEX "\\.test\\.cpp$")
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)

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
  install(TARGETS _native DESTINATION qmart)
endif()
target_link_libraries(${product} PRIVATE Threads::Threads)

# Every *_kernels.cpp is compiled once for each instruction set; see cpp/base/dispatch.h.
function(add_kernels isa)
  add_library(kernels_${isa} OBJECT ${kernels})
  target_compile_definitions(kernels_${isa} PRIVATE QMART_ISA=${isa})
  target_compile_options(kernels_${isa} PRIVATE -ffp-contract=fast ${ARGN})
  target_link_libraries(${product} PRIVATE kernels_${isa})
endfunction()

add_kernels(baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" QMART_X86_64)
if(QMART_X86_64)
  add_kernels(avx2 -mavx2 -mfma)
  add_kernels(avx512 -mavx512f -mavx512dq -mavx512vl -mfma)
endif()
