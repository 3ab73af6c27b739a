cmake_minimum_required(VERSION 3.16)
project(gr-cmf VERSION 1.0.0 LANGUAGES NONE)

option(DEBIAN_PACKAGE "Make a package, whose dependencies this machine need not have" OFF)
set(python_modules numpy scipy numba matplotlib yaml tqdm ijson)
if(DEBIAN_PACKAGE)
    include(cmake/debian/package.cmake)
else()
    include(cmake/find_python.cmake)
endif()

set(python_dir "${GR_PYTHON_DIR}")
if(NOT python_dir)
    execute_process(
        COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/python_dir.py" "${CMAKE_INSTALL_PREFIX}"
        OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
get_filename_component(full_python_dir "${python_dir}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
message(STATUS "gr-cmf goes into ${full_python_dir}, for ${PYTHON_EXECUTABLE}")

configure_file(cmake/cmf.in cmf @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/cmf" DESTINATION bin)
install(DIRECTORY python/cmf DESTINATION "${python_dir}/gnuradio" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
file(GLOB examples apps/*.grc apps/*.yaml apps/*.ipynb)
install(FILES ${examples} DESTINATION share/gnuradio/examples/cmf)
install(DIRECTORY apps/plugins DESTINATION share/gnuradio/examples/cmf FILES_MATCHING PATTERN *.py
        PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs DESTINATION share/doc/gr-cmf PATTERN __pycache__ EXCLUDE)
install(FILES README.md LICENSE CITATION.cff DESTINATION share/doc/gr-cmf)

configure_file(cmake/uninstall.cmake.in uninstall.cmake @ONLY)
add_custom_target(uninstall COMMAND "${CMAKE_COMMAND}" -P "${PROJECT_BINARY_DIR}/uninstall.cmake")

# These check the source against this machine's GNU Radio before it is installed. tests/run has the
# full suite.
enable_testing()
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/staged/gnuradio")
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/python/cmf" "${PROJECT_BINARY_DIR}/staged/gnuradio/cmf" SYMBOLIC)
foreach(link symbol waveform)
    add_test(NAME ${link}_link
             COMMAND "${PYTHON_EXECUTABLE}" -m gnuradio.cmf.cli loopback --link ${link} --out ${link}
                     "${PROJECT_SOURCE_DIR}/LICENSE" "${PROJECT_SOURCE_DIR}/README.md")
    add_test(NAME ${link}_file
             COMMAND "${CMAKE_COMMAND}" -E compare_files "${PROJECT_SOURCE_DIR}/LICENSE" ${link}/from_a)
    set_tests_properties(${link}_link PROPERTIES
                         ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/staged" TIMEOUT 300
                         FIXTURES_SETUP ${link})
    set_tests_properties(${link}_file PROPERTIES FIXTURES_REQUIRED ${link})
endforeach()
