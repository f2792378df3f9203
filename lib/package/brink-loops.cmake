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
