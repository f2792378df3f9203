# For projects that take Brink by FetchContent or add_subdirectory. It gives the same targets as
# find_package(brink): brink::brink, brink::static, brink::checked and brink::gc. To install or test
# Brink itself, use the Makefile. Sources and flags come from lib/package/settings.mk.
cmake_minimum_required(VERSION 3.15)

file(STRINGS lib/brink.h version REGEX "^#define BRINK_VERSION_STRING")
string(REGEX MATCH "[0-9]+[.0-9]+" version "${version}")
project(brink VERSION ${version} LANGUAGES C ASM)

option(BRINK_STANDALONE "Build without libsigsegv, which is under the GPL, and libunwind" OFF)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS lib/package/settings.mk)
file(STRINGS lib/package/settings.mk settings REGEX "^[A-Z_]+ := ")
foreach(setting IN LISTS settings)
  string(REGEX MATCH "^([A-Z_]+) := (.*)" setting "${setting}")
  set(${CMAKE_MATCH_1}_TEXT "${CMAKE_MATCH_2}")
  separate_arguments(${CMAKE_MATCH_1} UNIX_COMMAND "${CMAKE_MATCH_2}")
endforeach()

if(BRINK_STANDALONE)
  set(left_out ${DEFAULT_ONLY})
  set(libraries ${STANDALONE_LIBS})
else()
  set(left_out ${STANDALONE_ONLY})
  set(libraries ${DEFAULT_LIBS})
  include(CheckIncludeFile)
  check_include_file(sigsegv.h BRINK_HAS_LIBSIGSEGV)
  check_include_file(libunwind.h BRINK_HAS_LIBUNWIND)
  if(NOT BRINK_HAS_LIBSIGSEGV OR NOT BRINK_HAS_LIBUNWIND)
    unset(BRINK_HAS_LIBSIGSEGV CACHE)
    unset(BRINK_HAS_LIBUNWIND CACHE)
    message(FATAL_ERROR "Brink needs the headers of libsigsegv and libunwind (on Debian: apt-get "
      "install libsigsegv-dev libunwind-dev). Or build without both: -DBRINK_STANDALONE=ON")
  endif()
endif()

string(REGEX REPLACE "^(AMD64|amd64)$" x86_64 arch "${CMAKE_SYSTEM_PROCESSOR}")
string(REGEX REPLACE "^(ARM64|arm64)$" aarch64 arch "${arch}")
if(NOT EXISTS "${PROJECT_SOURCE_DIR}/arch/${arch}/machine.h")
  set(arch generic)
endif()

file(GLOB sources CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}"
  ${SOURCE_PATTERNS} arch/${arch}/*.c arch/${arch}/*.S)
file(GLOB gc_sources CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" ${GC_SOURCE_PATTERNS})
list(REMOVE_ITEM sources ${left_out} ${gc_sources})

# Programs see only the public headers.
set(include "${PROJECT_BINARY_DIR}/include")
file(GLOB headers CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/lib" lib/brink.h lib/brink/*.h)
foreach(header IN LISTS headers)
  configure_file(lib/${header} "${include}/${header}" COPYONLY)
endforeach()
configure_file(arch/${arch}/brink/probe.h "${include}/brink/probe.h" COPYONLY)
foreach(header IN LISTS GC_HEADER_NAMES)
  configure_file(lib/boehm/include/${header} "${include}/brink-gc/${header}" COPYONLY)
endforeach()

# A project's own warnings and link-time optimisation are not for the collector. With no build type
# it is still optimised.
add_library(brink_objects OBJECT EXCLUDE_FROM_ALL ${sources})
add_library(brink_gc_objects OBJECT EXCLUDE_FROM_ALL ${gc_sources})
foreach(target brink_objects brink_gc_objects)
  set_target_properties(${target} PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF UNITY_BUILD OFF)
  target_include_directories(${target} BEFORE PRIVATE . lib arch/${arch})
  target_compile_options(${target} PRIVATE ${LIBRARY_DEFINES} ${LIBRARY_FLAGS} -w "$<$<CONFIG:>:-O2>")
  if(NOT CMAKE_C_COMPILER MATCHES "musl-gcc")
    target_compile_options(${target} PRIVATE ${UNWIND_FLAGS})
  endif()
endforeach()

add_library(brink_shared SHARED $<TARGET_OBJECTS:brink_objects>)
set_target_properties(brink_shared PROPERTIES VERSION ${SOVERSION}.${version} SOVERSION ${SOVERSION})
target_link_options(brink_shared PRIVATE ${SHARED_LDFLAGS}
  "LINKER:--version-script=${PROJECT_SOURCE_DIR}/lib/package/exports.map")
target_link_libraries(brink_shared PRIVATE ${libraries})

add_custom_command(OUTPUT brink.o
  COMMAND ${CMAKE_C_COMPILER} -r -nostdlib "$<TARGET_OBJECTS:brink_objects>" -o brink.o
  COMMAND ${CMAKE_OBJCOPY} ${LOCALISE_FLAGS} brink.o
  DEPENDS brink_objects "$<TARGET_OBJECTS:brink_objects>"
  COMMAND_EXPAND_LISTS VERBATIM)
add_library(brink_static STATIC EXCLUDE_FROM_ALL "${PROJECT_BINARY_DIR}/brink.o")
target_link_libraries(brink_static INTERFACE ${libraries})

foreach(target brink_shared brink_static)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME brink LINKER_LANGUAGE C)
  target_include_directories(${target} INTERFACE "${include}")
endforeach()
add_library(brink::brink ALIAS brink_shared)
add_library(brink::static ALIAS brink_static)

# Its users link the file of brink_shared and not the target, whose flags would slow their loops.
add_library(brink_gc SHARED $<TARGET_OBJECTS:brink_gc_objects>)
set_target_properties(brink_gc PROPERTIES OUTPUT_NAME brink-gc LINKER_LANGUAGE C
  VERSION ${SOVERSION}.${version} SOVERSION ${SOVERSION})
target_link_options(brink_gc PRIVATE ${SHARED_LDFLAGS}
  "LINKER:--version-script=${PROJECT_SOURCE_DIR}/lib/package/gc-exports.map")
target_link_libraries(brink_gc PRIVATE "$<TARGET_FILE:brink_shared>" -pthread
  INTERFACE "$<TARGET_FILE:brink_shared>")
add_dependencies(brink_gc brink_shared)
target_include_directories(brink_gc INTERFACE "${include}/brink-gc" "${include}")
add_library(brink::gc ALIAS brink_gc)

include(lib/package/brink-targets.cmake)
_brink_finish_targets(brink_shared brink_static GLOBAL "${CLANG_CFLAGS_TEXT}" "${CLANG_LDFLAGS_TEXT}")
