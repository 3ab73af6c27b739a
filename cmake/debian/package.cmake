# What CPack needs to make the Debian package. Nothing in it is compiled, so one package serves
# every release and architecture.
list(TRANSFORM python_modules PREPEND python3- OUTPUT_VARIABLE python_packages)
list(JOIN python_packages ", " python_packages)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-cmf project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Compute-and-forward two-way relaying for GNU Radio")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
"Blocks with which two users exchange data through relays that decode integer
combinations of lattice codewords, on simulated channels or between USRPs, and
the cmf command, which runs and measures them.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "python3 (>= 3.10), gnuradio (>= 3.10), ${python_packages}")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gir1.2-gtk-3.0, python3-gi-cairo, g++, libsoapysdr-dev, uhd-soapysdr")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS python3-distributed)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${CMAKE_CURRENT_LIST_DIR}/postinst" "${CMAKE_CURRENT_LIST_DIR}/prerm")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

install(FILES LICENSE DESTINATION share/doc/gr-cmf RENAME copyright)
include(CPack)
