# As much of Zephyr's build as a module meets. Its flags reach every library through an interface target.
cmake_minimum_required(VERSION 3.20)
project(app C)
add_library(zephyr_interface INTERFACE)
target_compile_options(zephyr_interface INTERFACE -O0)

macro(zephyr_library_named name)
  set(ZEPHYR_CURRENT_LIBRARY ${name})
  add_library(${name} STATIC "")
  target_link_libraries(${name} PUBLIC zephyr_interface)
endmacro()

function(zephyr_library_sources)
  target_sources(${ZEPHYR_CURRENT_LIBRARY} PRIVATE ${ARGN})
endfunction()

function(zephyr_include_directories folder)
  target_include_directories(zephyr_interface INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
endfunction()

file(STRINGS ${FOLDER}/zephyr/module.yml setting REGEX "^  cmake: ")
string(REPLACE "  cmake: " "" entry ${setting})
add_subdirectory(${FOLDER}/${entry} module)
add_executable(app ${PROGRAM})
target_link_libraries(app frcn m)
