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

/// Options that tune GPT's grid, with the number of their values. Hornbeam lays its own.
constexpr auto mesh_settings = std::to_array<std::pair<std::string_view, int>>({{"MeshNfac", 1},
                                                                                {"MeshNpow", 1},
                                                                                {"MeshAdapt", 1},
                                                                                {"MeshMaxAspect", 1},
                                                                                {"MeshBoxSize", 1},
                                                                                {"MeshBoxAccuracy", 1},
                                                                                {"MeshNtotal", 3},
                                                                                {"MeshNbunch", 3},
                                                                                {"BeamScale", 2},
                                                                                {"BoundaryOpen", 0},
                                                                                {"MemOvershoot", 1},
                                                                                {"SolverAcc", 1},
                                                                                {"SolverMethod", 1},
                                                                                {"SolverStartZero", 0},
                                                                                {"RestMaxGamma", 1}});

void skip_mesh_setting(Call& call, const std::string& option) {
  std::vector<std::string_view> names{"Cathode", "FieldFactor", "Boundaries"};
  for (const auto& [name, count] : mesh_settings) {
    if (to_lower(name) != to_lower(option)) {
      names.push_back(name);
      continue;
    }
    if (name == "SolverMethod") {
      call.text();
    } else if (name != "MeshNtotal" || (call.remaining() > 0 && !call.next_is_text())) {
      for (int i = 0; i < count; ++i) {
        call.number();
      }
    }
    return;
  }
  call.report_option(option, to_lower(option) == "boundaryxypipe"
                                 ? "The mesh is open. For a round pipe, leave it out and add --set "
                                   "space_charge.method=rings --set space_charge.pipe.radius=R."
                                 : suggest_spelling(option, names));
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

void add_csr(Call& call, Translation& deck) {
  if (call.remaining() > 0) {
    call.refuse("its options are not documented, and so not supported",
                "Write csr1d(). --set csr.gap=HEIGHT adds shielding.");
  }
  if (deck.csr) {
    call.refuse("the deck asks for CSR twice", "Remove one of them.");
  }
  deck.csr = call.where();
  call.notice("this is Hornbeam's one-dimensional model in free space, since GPT's is not documented");
}

constexpr auto space_charge_table = std::to_array<StatementType>({
    {"spacecharge3Dmesh", "options",
     "[`mean_field`](#space-charge); `\"Cathode\"` adds a `cathode` with images; the grid's settings are not "
     "needed",
     add_mesh},
    {"spacecharge2Dcircle", "", "`mean_field`, if the beam is round", add_rings},
    {"spacecharge3Dtree", "theta", "`point_to_point`, to the solver's own tolerance", add_tree},
    {"spacecharge3D", "", "`point_to_point`", add_pairs},
    {"spacecharge3Dclassic", "", "`point_to_point`, with the relativistic field", add_classic},
    {"wakefield", "ECS, L, b1, file, z, Wx, Wy, Wz [, options]",
     "a `drift` with a [`wake`](wakes-and-csr.md#gdf-tables); equal ones that abut become one",
     add_wakefield},
    {"csr1d", "", "[`csr`](wakes-and-csr.md#csr)", add_csr},
});

/// Rings may be given by particles along one radius, which as points would be a different beam.
void check_round(const Bunch& bunch, const SourceLocation& where) {
  const Statistics beam = compute_statistics(bunch, single_rank());
  const Vec3& sigma = beam.sigma_position;
  const double smaller = std::min(sigma.x, sigma.y);
  if (std::max(sigma.x, sigma.y) > 1.25 * smaller ||
      std::hypot(beam.mean_position.x, beam.mean_position.y) > smaller / 2) {
    throw InputError(where,
                     "spacecharge2Dcircle is not supported for a beam that is not round about the axis",
                     "Spread the particles over the azimuth with setphidist.");
  }
}

/// The solvers' fields add, so a mesh with a cathode less one without leaves the images alone.
struct SolverSum {
  double pairs = 0;
  double smooth = 0;
  double images = 0;
  double rings = 0;  ///< a part of `smooth`

  explicit SolverSum(const std::vector<Solver>& solvers) {
    for (const Solver& solver : solvers) {
      (solver.kind == Solver::Kind::pairs ? pairs : smooth) += solver.factor;
      images += solver.has_cathode ? solver.factor : 0;
      rings += solver.kind == Solver::Kind::rings ? solver.factor : 0;
    }
  }

  [[nodiscard]] bool is_off() const { return pairs == 0 && smooth == 0 && images == 0; }
};

/// These two return what the notice says of the model.
std::string write_mean_field(bool is_round, Node& section) {
  section.set("method", Node::scalar("tree", section.where));
  section.set("model", Node::scalar("mean_field", section.where));
  return fmt::format("the treecode as mean_field. --set space_charge.method={} gives a grid",
                     is_round ? "rings" : "mesh");
}

std::string write_point_to_point(const ParticleSets& particles, Node& section) {
  const auto radius = particles.common_radius();
  if (!radius) {
    throw InputError(section.where, "particles with different radii (rmacro) are not supported",
                     "Give them all one with setrmacrodist(set, \"u\", R, 0).");
  }
  section.children =
      make_map(section.where,
               {{"method", "tree"}, {"model", "point_to_point"}, {"softening", metres(*radius)}})
          .children;
  return fmt::format("the treecode as point_to_point, with a softening of {} m", *radius);
}

}  // namespace

std::span<const StatementType> space_charge_statements() { return space_charge_table; }

void check_solvers(Translation& deck, Node& /*document*/) {
  const SolverSum sum(deck.solvers);
  if (!sum.is_off() &&
      (sum.pairs + sum.smooth != 1 || sum.pairs * sum.smooth != 0 || (sum.images != 0 && sum.images != 1))) {
    throw InputError(
        deck.solvers.back().where,
        fmt::format("space charge is not supported with {} times the bunch's field and {} times its image's",
                    sum.pairs + sum.smooth, sum.images),
        "Use one solver, or a tree or pair solver plus a mesh with \"Cathode\" less one without.");
  }
}

void write_space_charge(Translation& deck, Node& document) {
  const SourceLocation where = deck.solvers.empty() ? document.where : deck.solvers.back().where;
  const SolverSum sum(deck.solvers);
  if (deck.csr && deck.particles.has_charge()) {
    document.set("csr", make_map(*deck.csr, {}));
  }
  Node& section = document.set("space_charge", make_map(where, {{"method", "none"}}));
  if (sum.is_off() || !deck.particles.has_charge()) {
    return;
  }
  for (std::size_t i = 0; sum.rings > 0 && i < deck.particles.species().size(); ++i) {
    check_round(deck.particles.to_bunch(i, 0), where);
  }
  const std::string method = sum.pairs == 1 ? write_point_to_point(deck.particles, section)
                                            : write_mean_field(sum.rings > 0, section);
  if (sum.images == 1) {
    document.set("cathode",
                 make_map(where, {{"z", "0 m"}, {"image_charge", "true"}, {"close_gaps", "false"}}));
  }
  deck.findings.add_notice(located(
      where, fmt::format("space charge{} is solved in open space by {}",
                         sum.images == 1 ? ", with the image charges of a cathode at z = 0," : "", method)));
}

}  // namespace hornbeam::gpt
