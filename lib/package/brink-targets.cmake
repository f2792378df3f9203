# What the installed package and CMakeLists.txt both add to their two libraries.

# Gives the users of a target the flags that keep their compiler from hiding arrays.
function(_brink_protect_loops target clang_cflags clang_ldflags)
  foreach(language C CXX)
    set(compiling "$<COMPILE_LANGUAGE:${language}>")
    set(gcc "$<AND:${compiling},$<${language}_COMPILER_ID:GNU>>")
    set(clang "$<AND:${compiling},$<${language}_COMPILER_ID:Clang>>")
    set_property(TARGET ${target} APPEND PROPERTY INTERFACE_COMPILE_OPTIONS
      "$<${gcc}:-fno-ivopts>" "$<${gcc}:-DBRINK_SAFE_LOOPS>" "$<${clang}:SHELL:${clang_cflags}>")
  endforeach()
  string(REPLACE "," "$<COMMA>" clang_ldflags "${clang_ldflags}")
  set_property(TARGET ${target} APPEND PROPERTY INTERFACE_LINK_OPTIONS
    "$<$<OR:$<C_COMPILER_ID:Clang>,$<CXX_COMPILER_ID:Clang>>:SHELL:${clang_ldflags}>")
endfunction()

# brink::checked is the shared library for code that compares instead of trapping.
function(_brink_finish_targets shared static scope clang_cflags clang_ldflags)
  _brink_protect_loops(${shared} "${clang_cflags}" "${clang_ldflags}")
  _brink_protect_loops(${static} "${clang_cflags}" "${clang_ldflags}")
  add_library(brink::checked INTERFACE IMPORTED ${scope})
  set_target_properties(brink::checked PROPERTIES
    INTERFACE_LINK_LIBRARIES ${shared}
    INTERFACE_COMPILE_DEFINITIONS BRINK_CHECKED)
endfunction()
