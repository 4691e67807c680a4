find_package(rapidcheck CONFIG REQUIRED)

isvb_add_test(isvb_core_test
  SOURCES batch_test.cc cavi_test.cc fit_test.cc input_test.cc kernels_test.cc lasso_test.cc
          oracles.cc posterior_test.cc support_test.cc
  LIBRARIES isvb_core isvb_core_private rapidcheck)
# The plain solvers are too slow unoptimised.
set_source_files_properties(oracles.cc PROPERTIES COMPILE_OPTIONS -O1)
