#pragma once

#include <string>
#include <vector>

namespace hornbeam {

struct NamedColumn {
  std::string name;
  std::vector<double> values;
};

}  // namespace hornbeam
