#include "io/maps/astra_grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "io/gdf.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/maps/grid_rows.hpp"
#include "io/text/number_rows.hpp"

namespace hornbeam {
namespace {

constexpr double most_merged_values = 2e8;

struct ComponentFile {
  FieldGrid::Axes axes;
  std::vector<double> values;  ///< x runs fastest
};

/// Memory grows only with what is there, whatever the counts say.
ComponentFile read_component_file(const std::filesystem::path& path) {
  constexpr std::string_view layout =
      "The file has Nx and the Nx values of x, the same for y and z, and then the field.";
  NumberRows rows(path);
  ComponentFile file;
  std::size_t axis = 0;
  double count = 0;  // of the axis, or 0 before that is read
  double points = 1;
  for (const auto* row = &rows.next(); !row->empty(); row = &rows.next()) {
    for (const double number : *row) {
      if (axis == 3) {
        file.values.push_back(number);
        continue;
      }
      std::vector<double>& nodes = file.axes.at(axis);
      if (count == 0) {
        if (!is_whole(number) || number < 2) {
          throw InputError(rows.where(),
                           fmt::format("a grid cannot have {} values of {}", number, "xyz"[axis]),
                           fmt::format("{} Each count is 2 or more.", layout));
        }
        count = number;
        continue;
      }
      if (!nodes.empty() && !(number > nodes.back() && std::isfinite(number - nodes.front()))) {
        throw InputError(rows.where(),
                         fmt::format("{} does not ascend: {} follows {}", "xyz"[axis], number, nodes.back()),
                         std::string(layout));
      }
      nodes.push_back(number);
      if (static_cast<double>(nodes.size()) == count) {
        points *= std::exchange(count, 0);
        ++axis;
      }
    }
  }
  if (axis < 3 || static_cast<double>(file.values.size()) != points) {
    throw InputError(rows.where(),
                     axis < 3 ? "the file ends within its grid"
                              : fmt::format("the grid has {} points, but the file has {} values", points,
                                            file.values.size()),
                     fmt::format("Check that it is whole. {}", layout));
  }
  return file;
}

/// The nodes of all files, between which each one's linear interpolation is still linear.
std::vector<double> merged_nodes(const std::vector<ComponentFile>& files, std::size_t axis) {
  std::vector<double> nodes;
  double finest = HUGE_VAL;
  for (const ComponentFile& file : files) {
    const std::vector<double>& own = file.axes.at(axis);
    nodes.insert(nodes.end(), own.begin(), own.end());
    for (std::size_t i = 1; i < own.size(); ++i) {
      finest = std::min(finest, own[i] - own[i - 1]);
    }
  }
  std::ranges::sort(nodes);
  const auto differ_by_rounding = [&](double a, double b) { return b - a <= 1e-4 * finest; };
  nodes.erase(std::unique(nodes.begin(), nodes.end(), differ_by_rounding), nodes.end());
  return nodes;
}

/// What a file's nodes `index` and `index` + 1 contribute to a node of the merged grid.
struct NodeShares {
  std::size_t index = 0;
  std::array<double, 2> weights{};
};

/// A staggered grid, which stops within a cell of the map's face, is continued to it. Others end in zeros.
std::vector<NodeShares> shares_of_nodes(const std::vector<double>& own, const std::vector<double>& merged) {
  std::vector<NodeShares> shares;
  for (const double at : merged) {
    const auto index =
        static_cast<std::size_t>(std::upper_bound(own.begin() + 1, own.end() - 1, at) - own.begin() - 1);
    const auto share_at = [&](double place) { return (place - own[index]) / (own[index + 1] - own[index]); };
    const double share = share_at(at);
    const bool is_beyond = (share < -1e-3 && share_at(merged.front()) < -0.99) ||
                           (share > 1 + 1e-3 && share_at(merged.back()) > 1.99);
    const double within = std::clamp(share, 0.0, 1.0);
    shares.push_back({index, is_beyond ? std::array{0.0, 0.0} : std::array{1 - within, within}});
  }
  return shares;
}

double value_between(const ComponentFile& file, const NodeShares& x, const NodeShares& y,
                     const NodeShares& z) {
  double sum = 0;
  for (std::size_t k = 0; k < 2; ++k) {
    for (std::size_t j = 0; j < 2; ++j) {
      const double* pair =
          &file.values[((z.index + k) * file.axes[1].size() + y.index + j) * file.axes[0].size() + x.index];
      sum += z.weights.at(k) * y.weights.at(j) * (x.weights[0] * pair[0] + x.weights[1] * pair[1]);
    }
  }
  return sum;
}

}  // namespace

std::vector<std::filesystem::path> astra_grid_names(const std::filesystem::path& path) {
  const std::string given = path.extension().string();
  std::vector<std::filesystem::path> names;
  for (const std::string_view fields : {"eb", "EB"}) {
    for (const std::string_view directions : {"xyz", "XYZ"}) {
      if (given.size() == 3 && fields.find(given[1]) != std::string_view::npos &&
          directions.find(given[2]) != std::string_view::npos) {
        for (std::size_t k = 0; k < 6; ++k) {
          names.push_back(std::filesystem::path(path).replace_extension(
              std::string{'.', fields[k / 3], directions[k % 3]}));
        }
      }
    }
  }
  return names;
}

bool is_astra_grid(const std::filesystem::path& path) {
  if (astra_grid_names(path).empty() || is_gdf_file(path) || hdf5::is_hdf5_file(path)) {
    return false;
  }
  const LeadingRows start(path);
  const std::vector<double>& first = start.rows[0];
  const bool is_table = first.size() == 2 && start.rows[1].size() == 2;
  return start.widest_caption == 0 && !first.empty() && is_whole(first[0]) && first[0] >= 2 && !is_table;
}

MapFile read_astra_grid(const std::filesystem::path& path) {
  const std::vector<std::filesystem::path> names = astra_grid_names(path);
  std::vector<ComponentFile> files;
  std::vector<GridComponent> components;
  for (std::size_t k = 0; k < names.size(); ++k) {
    // A broken link is an error, and no component of zero.
    if (std::error_code ignored; exists(std::filesystem::symlink_status(names[k], ignored))) {
      files.push_back(read_component_file(names[k]));
      components.push_back({k < 3 ? GridQuantity::electric : GridQuantity::magnetic, k % 3});
    }
  }
  const SourceLocation where{path.string()};
  FieldGrid::Axes axes{merged_nodes(files, 0), merged_nodes(files, 1), merged_nodes(files, 2)};
  const double size = node_count(axes) * static_cast<double>(files.size());
  if (size > most_merged_values) {
    throw InputError(
        where, fmt::format("on one grid, the files of this map have {:.3g} values", size),
        fmt::format("The limit is {:.3g}. Export all components on the same grid, or on a coarser one.",
                    most_merged_values));
  }
  std::vector<double> values(static_cast<std::size_t>(size));
  for (std::size_t k = 0; k < files.size(); ++k) {
    const auto shares = [&](std::size_t axis) {
      return shares_of_nodes(files[k].axes.at(axis), axes.at(axis));
    };
    const std::array along{shares(0), shares(1), shares(2)};
    std::size_t node = 0;
    for (const NodeShares& x : along[0]) {
      for (const NodeShares& y : along[1]) {
        for (const NodeShares& z : along[2]) {
          values[node++ * files.size() + k] = value_between(files[k], x, y, z);
        }
      }
    }
  }
  return {make_checked_grid(GridGeometry::cartesian, std::move(axes), std::move(components),
                            std::move(values), where)};
}

}  // namespace hornbeam
