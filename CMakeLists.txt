cmake_minimum_required(VERSION 3.16)
project(gr-cmf LANGUAGES NONE)

# Nothing is compiled, so all that matters is the Python that GNU Radio was built for.
function(imports_gnuradio result candidate)
    execute_process(COMMAND "${candidate}" -c "from gnuradio import gr"
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed)
        set(${result} FALSE PARENT_SCOPE)
    endif()
endfunction()

if(NOT PYTHON_EXECUTABLE)
    find_program(python_on_path python3)
    foreach(candidate /usr/bin/python3 "${python_on_path}")
        set(usable TRUE)
        imports_gnuradio(usable "${candidate}")
        if(usable AND NOT PYTHON_EXECUTABLE)
            set(PYTHON_EXECUTABLE "${candidate}" CACHE FILEPATH "The Python that has GNU Radio")
        endif()
    endforeach()
endif()
set(usable TRUE)
imports_gnuradio(usable "${PYTHON_EXECUTABLE}")
if(NOT usable)
    message(FATAL_ERROR "Found no Python that imports GNU Radio. Install it (sudo apt install "
                        "gnuradio), or name its Python with -DPYTHON_EXECUTABLE=PATH.")
endif()

foreach(module numpy scipy numba matplotlib yaml tqdm)
    execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import ${module}"
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed)
        string(APPEND missing " python3-${module}")
    endif()
endforeach()
if(missing)
    message(FATAL_ERROR "Python packages are missing. Run: sudo apt install${missing}")
endif()

execute_process(
    COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/python_dir.py" "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
if(GR_PYTHON_DIR)
    set(python_dir "${GR_PYTHON_DIR}")
endif()
get_filename_component(full_python_dir "${python_dir}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
message(STATUS "gr-cmf goes into ${full_python_dir}, for ${PYTHON_EXECUTABLE}")

configure_file(cmake/cmf.in cmf @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/cmf" DESTINATION bin)
install(DIRECTORY python/cmf DESTINATION "${python_dir}/gnuradio" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
install(DIRECTORY apps/ DESTINATION share/gnuradio/examples/cmf
        FILES_MATCHING PATTERN *.grc PATTERN *.yaml PATTERN *-output EXCLUDE)
install(DIRECTORY apps/plugins DESTINATION share/gnuradio/examples/cmf PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs DESTINATION share/doc/gr-cmf)
install(FILES README.md LICENSE DESTINATION share/doc/gr-cmf)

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
