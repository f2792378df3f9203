cmake_minimum_required(VERSION 3.13)
project(client C)

find_package(brink 99 QUIET)
if(brink_FOUND)
  message(FATAL_ERROR "Brink ${brink_VERSION} claims to be version 99")
endif()
find_package(brink ${WANTED_VERSION} EXACT REQUIRED)
find_package(brink REQUIRED)

add_executable(shared client.c)
target_link_libraries(shared PRIVATE brink::brink)
add_executable(static client.c)
target_link_libraries(static PRIVATE brink::static)
