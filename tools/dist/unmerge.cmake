# Run on the staged package. Debian 12 wants units and rules packaged under /lib, not /usr/lib.
file(RENAME "${CPACK_TEMPORARY_DIRECTORY}/usr/lib" "${CPACK_TEMPORARY_DIRECTORY}/lib")
