#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "beam/statistics.hpp"
#include "core/spelling.hpp"
#include "deck/gpt/statements.hpp"
#include "deck/gpt/translation.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::gpt {
namespace {

/// Options that tune GPT's grid, with the number of their values. Hornbeam has no grid.
constexpr std::array<std::pair<std::string_view, int>, 8> mesh_settings{{{"MeshNfac", 1},
                                                                         {"MeshAdapt", 1},
                                                                         {"SolverAcc", 1},
                                                                         {"MeshBoxSize", 1},
                                                                         {"MeshBoxAccuracy", 1},
                                                                         {"MeshNtotal", 3},
                                                                         {"MeshNbunch", 3},
                                                                         {"RestMaxGamma", 1}}};

void skip_mesh_setting(Call& call, const std::string& option) {
  std::vector<std::string_view> names{"Cathode", "FieldFactor", "Boundaries"};
  for (const auto& [name, count] : mesh_settings) {
    if (to_lower(name) == to_lower(option)) {
      for (int i = 0; i < count; ++i) {
        call.number();
      }
      return;
    }
    names.push_back(name);
  }
  call.report(fmt::format("the option \"{:.40}\" is not supported", option), suggest_spelling(option, names));
  while (call.remaining() > 0 && !call.next_is_text()) {
    call.any();
  }
}

/// GPT's box follows the bunch, so its walls stand for open space, except where they are mirrors.
void read_boundaries(Call& call) {
  const std::string letters = call.text();
  if (letters.size() != 6 || to_lower(letters).find_first_not_of("dao") != std::string::npos) {
    call.report(fmt::format("the boundaries \"{:.40}\" are not supported", letters),
                "Give six letters of D, A and O. Hornbeam solves in open space, and has no Neumann wall.");
  }
}

void add_mesh(Call& call, Translation& deck) {
  Solver solver{Solver::Kind::mesh, call.where()};
  while (call.remaining() > 0) {
    const std::string option = call.text();
    if (to_lower(option) == "cathode") {
      solver.has_cathode = true;
    } else if (to_lower(option) == "fieldfactor") {
      solver.factor = call.number();
    } else if (to_lower(option) == "boundaries") {
      read_boundaries(call);
    } else {
      skip_mesh_setting(call, option);
    }
  }
  deck.solvers.push_back(solver);
}

void add_tree(Call& call, Translation& deck) {
  call.number_or(0);
  deck.solvers.push_back({Solver::Kind::pairs, call.where()});
}

void add_pairs(Call& call, Translation& deck) {
  if (call.remaining() == 2) {
    call.fail("space charge within a range of z is not supported", "Leave the range out.");
  }
  deck.solvers.push_back({Solver::Kind::pairs, call.where()});
}

void add_classic(Call& call, Translation& deck) {
  call.notice("the field is the relativistic one");
  add_pairs(call, deck);
}

void add_rings(Call& call, Translation& deck) { deck.solvers.push_back({Solver::Kind::rings, call.where()}); }

constexpr auto space_charge_table = std::to_array<StatementType>({
    {"spacecharge3Dmesh", "options",
     "`mean_field`; `\"Cathode\"` adds a `cathode` with images; the grid's settings are not needed",
     add_mesh},
    {"spacecharge3Dtree", "theta", "`point_to_point`, to the solver's own tolerance", add_tree},
    {"spacecharge3D", "", "`point_to_point`", add_pairs},
    {"spacecharge3Dclassic", "", "`point_to_point`, with the relativistic field", add_classic},
    {"spacecharge2Dcircle", "", "`mean_field`, if the beam is round", add_rings},
});

/// Rings may be given by particles along one radius, which as points would be a different beam.
void check_round(const Translation& deck, const SourceLocation& where) {
  const Statistics beam = compute_statistics(deck.particles.to_bunch(0), single_rank());
  const Vec3& sigma = beam.sigma_position;
  const double smaller = std::min(sigma.x, sigma.y);
  if (std::max(sigma.x, sigma.y) > 1.25 * smaller ||
      std::hypot(beam.mean_position.x, beam.mean_position.y) > smaller / 2) {
    throw InputError(where,
                     "spacecharge2Dcircle is not supported for a beam that is not round about the axis",
                     "Spread the particles over the azimuth with setphidist.");
  }
}

template <class Filter>
double total_factor(const std::vector<Solver>& solvers, Filter counts) {
  double total = 0;
  for (const Solver& solver : solvers) {
    total += counts(solver) ? solver.factor : 0;
  }
  return total;
}

void add_model(const Translation& deck, bool is_point_to_point, const SourceLocation& where, Node& section) {
  section.set("model", Node::scalar(is_point_to_point ? "point_to_point" : "mean_field", where));
  if (!is_point_to_point) {
    return;
  }
  const auto radius = deck.particles.common_radius();
  if (!radius) {
    throw InputError(where, "particles with different radii (rmacro) are not supported",
                     "Give them all one with setrmacrodist(set, \"u\", R, 0).");
  }
  section.set("softening", Node::scalar(exact_text(*radius, dimension::length), where));
}

}  // namespace

std::span<const StatementType> space_charge_statements() { return space_charge_table; }

void write_space_charge(Translation& deck, Node& document) {
  const auto& solvers = deck.solvers;
  const SourceLocation where = solvers.empty() ? document.where : solvers.back().where;
  // The solvers' fields add, so a mesh with a cathode less one without leaves the images alone.
  const double pairs = total_factor(solvers, [](const Solver& s) { return s.kind == Solver::Kind::pairs; });
  const double smooth = total_factor(solvers, [](const Solver& s) { return s.kind != Solver::Kind::pairs; });
  const double images = total_factor(solvers, [](const Solver& s) { return s.has_cathode; });
  const bool is_off = pairs == 0 && smooth == 0 && images == 0;
  if (!is_off && (pairs + smooth != 1 || pairs * smooth != 0 || (images != 0 && images != 1))) {
    throw InputError(
        where,
        fmt::format("space charge is not supported with {} times the bunch's field and {} times its image's",
                    pairs + smooth, images),
        "Use one solver, or a tree or pair solver plus a mesh with \"Cathode\" less one without.");
  }
  if (is_off || !deck.particles.has_charge()) {
    document.set("space_charge", make_map(where, {{"method", "none"}}));
    return;
  }
  if (std::ranges::count(solvers, Solver::Kind::rings, &Solver::kind) > 0) {
    check_round(deck, where);
  }
  add_model(deck, pairs == 1, where, document.set("space_charge", make_map(where, {{"method", "tree"}})));
  if (images == 1) {
    document.set("cathode",
                 make_map(where, {{"z", "0 m"}, {"image_charge", "true"}, {"close_gaps", "false"}}));
  }
  deck.findings.add_notice(fmt::format(
      "line {}: space charge is solved by Hornbeam's treecode as {}{}", where.line,
      pairs == 1 ? fmt::format("point_to_point with a softening of {} m", *deck.particles.common_radius())
                 : "mean_field, in open space in place of GPT's grid",
      images == 1 ? ", with the image charges of a cathode at z = 0" : ""));
}

}  // namespace hornbeam::gpt
