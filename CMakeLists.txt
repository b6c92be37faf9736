cmake_minimum_required(VERSION 3.18)
project(coldlfs VERSION 0.1.0 LANGUAGES C)

option(BUILD_TESTING "Build the tests" ON)
option(LFS_WERROR "Treat warnings in the product's source as errors" OFF)
set(LFS_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 17)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

if(LFS_SANITIZE)
    add_compile_options(-fsanitize=${LFS_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${LFS_SANITIZE})
endif()

set(LFS_WARNINGS -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla)
if(LFS_WERROR)
    list(APPEND LFS_WARNINGS -Werror)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CORE REQUIRED IMPORTED_TARGET liburing libxxhash libisal lmdb blkid uuid)
pkg_check_modules(FUSE REQUIRED IMPORTED_TARGET fuse3)
pkg_check_modules(JSON REQUIRED IMPORTED_TARGET jansson)
# Only libbsd's tree and queue macros are used, so nothing links to it.
find_path(BSD_INCLUDE_DIR bsd/sys/tree.h REQUIRED)

# Everything that runs without FUSE.
file(GLOB CORE_SOURCES CONFIGURE_DEPENDS fs/*/*.c cleaner/*.c)
list(FILTER CORE_SOURCES EXCLUDE REGEX "/fs/fuse/[^/]*$")
add_library(coldlfs STATIC ${CORE_SOURCES})
target_include_directories(coldlfs PUBLIC include ${PROJECT_SOURCE_DIR})
target_compile_definitions(coldlfs PUBLIC _GNU_SOURCE _FILE_OFFSET_BITS=64
                                          LFS_VERSION="${PROJECT_VERSION}")
target_compile_options(coldlfs PRIVATE ${LFS_WARNINGS})
target_link_libraries(coldlfs PUBLIC PkgConfig::CORE Threads::Threads m)

add_subdirectory(fs/fuse)
add_subdirectory(tools)
if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
endif()
