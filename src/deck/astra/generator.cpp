#include "deck/astra/generator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "beam/profile.hpp"
#include "beam/species.hpp"
#include "deck/astra/generator_shapes.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::astra {
namespace {

constexpr std::array input_rows{
    KeyRow{"FNAME Species Type Dist_x Dist_y Dist_z Dist_px Dist_py Dist_pz", Kind::text},
    KeyRow{"Add Cathode Noise_reduc", Kind::flag},
    KeyRow{"N_add IPart Q_total Rad Ref_zpos Ref_clock Ref_Ekin"},
    KeyRow{"sig_z C_sig_z Lz rz sig_clock C_sig_clock Lt rt sig_Ekin C_sig_Ekin LE rE emit_z cor_Ekin"},
    KeyRow{"sig_x C_sig_x Lx rx x_off sig_px C_sig_px Lpx rpx Nemit_x cor_px"},
    KeyRow{"sig_y C_sig_y Ly ry y_off sig_py C_sig_py Lpy rpy Nemit_y cor_py"},
    KeyRow{"Probe High_res Binary Lprompt ion_mass E_photon phi_eff", Kind::any},
    KeyRow{"Passive", Kind::flag, 0, use_astras_file},
    KeyRow{"R_Cathode Tau Disp_x Disp_y", Kind::number, 0, use_astras_file}};

constexpr ShapeKeys z_shape{"Dist_z", "sig_z", "C_sig_z", "Lz", "rz", "mm", "uniform"};
constexpr ShapeKeys clock_shape{"Dist_z", "sig_clock", "C_sig_clock", "Lt", "rt", "ns", "uniform"};
constexpr ShapeKeys energy_shape{"Dist_pz", "sig_Ekin", "C_sig_Ekin", "LE", "rE", "keV", "uniform"};

struct PlaneKeys {
  std::string_view axis;
  ShapeKeys position, momentum;
  std::string_view offset, emittance, correlation;
};

constexpr std::array<PlaneKeys, 2> input_planes{{{"x",
                                                  {"Dist_x", "sig_x", "C_sig_x", "Lx", "rx", "mm"},
                                                  {"Dist_px", "sig_px", "C_sig_px", "Lpx", "rpx", "eV/c"},
                                                  "x_off",
                                                  "Nemit_x",
                                                  "cor_px"},
                                                 {"y",
                                                  {"Dist_y", "sig_y", "C_sig_y", "Ly", "ry", "mm"},
                                                  {"Dist_py", "sig_py", "C_sig_py", "Lpy", "rpy", "eV/c"},
                                                  "y_off",
                                                  "Nemit_y",
                                                  "cor_py"}}};

class GeneratorInput {
 public:
  GeneratorInput(const Keys& input, Findings& findings)
      : input_(input),
        findings_(findings),
        beam_(Node::empty(Node::Kind::map, input.where())),
        distribution_(Node::empty(Node::Kind::map, input.where())),
        is_cathode_(input.flag("Cathode", true)),
        along_(is_cathode_ ? clock_shape : z_shape) {}

  GeneratedBeam translate() && {
    findings_.attempt([&] { add_species(); });
    findings_.attempt([&] { add_amounts(); });
    findings_.attempt([&] { check_single_list(); });
    const bool has_positions = shape_of(input_, along_) == Shape::ellipsoid
                                   ? findings_.attempt([&] { add_ellipsoid(); })
                                   : add_positions();
    if (shape_of(input_, energy_shape) == Shape::isotropic) {
      findings_.attempt([&] { add_isotropic_momenta(); });
    } else {
      for (std::size_t plane = 0; plane < input_planes.size(); ++plane) {
        findings_.attempt([&] { add_momentum(plane, has_positions); });
      }
      findings_.attempt([&] { add_energy(has_positions); });
    }
    beam_.set("distribution", std::move(distribution_));
    add_reference();
    return {std::move(beam_), is_cathode_ ? std::optional(input_.number("Ref_zpos")) : std::nullopt};
  }

 private:
  void add_species() {
    const std::string word = to_lower(trim(input_.text("Species", "electrons")));
    for (const std::string name : {"electron", "positron", "proton"}) {
      if (word.starts_with(name.substr(0, 2))) {
        beam_.set("species", Node::scalar(name, input_.where("Species")));
        rest_energy_ = find_species(name)->rest_energy;
        return;
      }
    }
    input_.fail("Species", fmt::format("'{:.40}' is not supported", word),
                "Give electrons, positrons or protons, and set beam.species for any other.");
  }

  void add_amounts() {
    beam_.set("charge", node(std::abs(input_.number("Q_total", 1)), "nC", "Q_total"));
    beam_.set("count", input_.quantity("IPart", "", 100));
    if (!input_.flag("Noise_reduc", true)) {
      beam_.set("sampling", Node::scalar("random", input_.where("Noise_reduc")));
    }
  }

  void check_single_list() const {
    if (input_.flag("Add") && input_.number("N_add") > 1) {
      input_.fail("Add", "adding several distributions is not supported", std::string(use_astras_file));
    }
  }

  bool add_positions() {
    const bool has_across = findings_.attempt([&] { add_cross_section(); });
    return findings_.attempt([&] { add_along(read_line_spread(input_, along_)); }) && has_across;
  }

  void add_cross_section() {
    const ShapeKeys& x = input_planes[0].position;
    const Spread first = read_spread(input_, x);
    for (std::size_t plane = 0; plane < input_planes.size(); ++plane) {
      const PlaneKeys& keys = input_planes.at(plane);
      const Spread spread = first.is_round() ? first : read_line_spread(input_, keys.position);
      rms_across_.at(plane) = rms_of(input_, spread, first.is_round() ? x : keys.position);
      add_profile(keys.axis, first.is_round() ? Spread{} : spread, keys.position, keys.offset, "mm");
    }
    if (first.is_round()) {
      add_profile("r", first, x, "", "");
    }
    if (is_ring()) {
      add_ring();
    }
  }

  [[nodiscard]] bool is_ring() const {
    const std::string type = to_lower(trim(input_.text("Type", "standard")));
    if (!type.starts_with('s') && !type.starts_with('r')) {
      input_.fail("Type", fmt::format("'{:.40}' is not known", type), "Give 'standard' or 'ring'.");
    }
    return type.starts_with('r');
  }

  /// How ASTRA turns a cross-section or its momenta about the axis is not known.
  void add_ring() {
    for (const PlaneKeys& plane : input_planes) {
      for (const std::string_view key :
           {plane.position.sigma, plane.position.width, plane.offset, plane.momentum.sigma,
            plane.momentum.width, plane.emittance, plane.correlation}) {
        require_zero(key, "a ring");
      }
    }
    if (const double radius = magnitude(input_, "Rad"); radius > 0) {
      const std::string text = with_unit(radius, "mm");
      distribution_.set("r",
                        make_map(input_.where("Rad"), {{"type", "uniform"}, {"min", text}, {"max", text}}));
    }
  }

  void add_ellipsoid() {
    if (is_ring()) {
      input_.fail("Type", "a ring cannot be an ellipsoid", "Change Type or Dist_z.");
    }
    Node axes = Node::empty(Node::Kind::map, input_.where("Dist_z"));
    const auto add_axis = [&](std::string_view name, const ShapeKeys& keys) {
      const double sigma = magnitude(input_, keys.sigma);
      if (sigma == 0) {
        input_.fail(keys.sigma, "an ellipsoid needs this rms size", "Give it.");
      }
      axes.set(std::string(name), node(std::sqrt(5.0) * sigma, keys.unit, keys.sigma));
      return sigma;
    };
    for (std::size_t plane = 0; plane < input_planes.size(); ++plane) {
      const PlaneKeys& keys = input_planes.at(plane);
      rms_across_.at(plane) = add_axis(keys.axis, keys.position);
      add_profile(keys.axis, {}, keys.position, keys.offset, "mm");
    }
    add_along({});
    rms_along_ = add_axis(is_cathode_ ? "t" : "z", along_);
    distribution_.set("ellipsoid", std::move(axes));
  }

  void add_along(const Spread& spread) {
    rms_along_ = rms_of(input_, spread, along_);
    add_profile("z", is_cathode_ ? Spread{} : spread, z_shape, "Ref_zpos", "m");
    add_profile("t", is_cathode_ ? spread : Spread{}, clock_shape, "Ref_clock", "ns");
    if (is_cathode_) {  // even if it is zero, since it would else follow a cathode that the deck moves
      distribution_.set("z", input_.quantity("Ref_zpos", "m"));
    }
  }

  void add_isotropic_momenta() {
    for (const std::string_view key : {"cor_px", "cor_py", "cor_Ekin", "emit_z"}) {
      require_zero(key, "isotropic emission");
    }
    const double momentum = momentum_of(1e3 * magnitude(input_, "LE"));
    distribution_.set("isotropic_energy", input_.quantity("LE", "keV"));
    // ASTRA's printout shows that it starts the reference with the mean pz.
    reference_pz_ = node(momentum / 2, "eV/c", "LE");
    // It also widens the momenta of a cut round beam until the emittance is that of the uncut one.
    const ShapeKeys& x = input_planes[0].position;
    const bool is_narrowed = shape_of(input_, x) == Shape::round_gaussian && input_.number(x.cut) > 0;
    if (is_narrowed && distribution_.find("r") != nullptr && momentum > 0) {
      const double rms = momentum / std::sqrt(3.0) * input_.number(x.sigma) / rms_across_[0];
      const std::string text = with_unit(rms, "eV/c");
      beam_.set("rms", make_map(input_.where(x.cut), {{"px", text}, {"py", text}}));
    }
  }

  void add_momentum(std::size_t plane, bool has_positions) {
    const PlaneKeys& keys = input_planes.at(plane);
    const double emittance = magnitude(input_, keys.emittance);
    Spread spread = read_line_spread(input_, keys.momentum, emittance > 0);
    if (!has_positions) {
      return;
    }
    const auto over_size = [&](std::string_view key) {
      return per_rms(key, rms_across_.at(plane), keys.axis);
    };
    if (emittance > 0) {
      spread.size = spread.size > 0 ? spread.size : 1;
      spread.size *= 1e-3 * over_size(keys.emittance) * rest_energy_ / rms_of(input_, spread, keys.momentum);
    }
    add_profile(fmt::format("p{}", keys.axis), spread, keys.momentum, "", "");
    const double correlated = 1e-3 * reference_momentum();  // eV/c for each mrad
    if (input_.number(keys.correlation) != 0) {
      distribution_.set(fmt::format("dp{0}_d{0}", keys.axis),
                        node(correlated * over_size(keys.correlation), "eV/c/mm", keys.correlation));
    }
    rms_transverse_momentum_ +=
        rms_of(input_, spread, keys.momentum) + correlated * std::abs(input_.number(keys.correlation));
  }

  void add_energy(bool has_positions) {
    const double mean = 1e3 * magnitude(input_, "Ref_Ekin");  // keV
    Spread spread = read_line_spread(input_, energy_shape);
    if (is_cathode_) {
      require_zero("cor_Ekin", "a cathode");
      require_zero("emit_z", "a cathode");
    }
    if (!has_positions) {
      return;
    }
    if (magnitude(input_, "emit_z") > 0) {
      if (spread.size > 0) {
        input_.fail("emit_z", "the energy spread is given too", "Make one of them 0.");
      }
      spread.size = 1;
      spread.size = per_rms("emit_z", rms_along_, "z") / rms_of(input_, spread, energy_shape);
    }
    if (spread.size > 0 && mean == 0) {
      input_.fail("Ref_Ekin", "a spread about an energy of zero is not supported",
                  "Give the mean energy, or use Dist_pz='isotropic'.");
    }
    // Both tails are cut where the lower one reaches zero, which keeps the mean and fits ASTRA's files.
    const bool reaches_zero = spread.shape == Shape::gaussian &&
                              mean < spread.size * (spread.edge > 0 ? spread.edge : Profile::gaussian_reach);
    if (reaches_zero) {
      spread.edge = mean / spread.size;
    }
    add_profile("kinetic_energy", spread, energy_shape, "Ref_Ekin", "MeV");
    if (distribution_.find("kinetic_energy") == nullptr) {
      distribution_.set("kinetic_energy", input_.quantity("Ref_Ekin", "MeV"));
    }
    if (input_.number("cor_Ekin") != 0) {
      distribution_.set("chirp", node(per_rms("cor_Ekin", rms_along_, "z"), "keV/mm", "cor_Ekin"));
    }
    // The key would do nothing for a beam whose angles are small.
    if (rms_transverse_momentum_ > (reaches_zero ? 0 : reference_momentum() / 100)) {
      distribution_.set("clip_pz", Node::scalar("true", input_.where("Ref_Ekin")));
    }
  }

  void add_reference() {
    Node reference = Node::empty(Node::Kind::map, input_.where("Ref_Ekin"));
    if (is_cathode_ || input_.number("Ref_zpos") != 0) {
      reference.set("z", input_.quantity("Ref_zpos", "m"));
    }
    if (input_.number("Ref_clock") != 0) {
      reference.set("t", input_.quantity("Ref_clock", "ns"));
    }
    reference.set(reference_pz_ ? "pz" : "kinetic_energy",
                  reference_pz_.value_or(input_.quantity("Ref_Ekin", "MeV")));
    beam_.set("reference", std::move(reference));
  }

  /// The key `centre` has its own unit. Nothing is added for a constant of zero.
  void add_profile(std::string_view name, const Spread& spread, const ShapeKeys& keys,
                   std::string_view centre, std::string_view centre_unit) {
    const bool is_shifted = input_.number(centre) != 0;
    if (spread.size == 0) {
      if (is_shifted) {
        distribution_.set(std::string(name), input_.quantity(centre, centre_unit));
      }
      return;
    }
    const bool is_gaussian = spread.shape == Shape::gaussian || spread.shape == Shape::round_gaussian;
    Node profile = make_map(input_.where(input_.has(keys.shape) ? keys.shape : keys.sigma),
                            {{"type", is_gaussian                       ? "gaussian"
                                      : spread.shape == Shape::plateau  ? "plateau"
                                      : spread.shape == Shape::parabola ? "parabola"
                                                                        : "uniform"}});
    if (is_shifted) {
      profile.set("centre", input_.quantity(centre, centre_unit));
    }
    profile.set(is_gaussian                   ? "sigma"
                : spread.shape == Shape::disc ? "max"
                                              : "width",
                node(spread.size, keys.unit, input_.number(keys.sigma) > 0 ? keys.sigma : keys.width));
    if (is_gaussian && spread.edge > 0) {
      profile.set("cut", node(spread.edge, "", keys.cut));
    } else if (spread.shape == Shape::plateau) {
      profile.set("rise", node(spread.edge * spread.size, keys.unit, keys.rise));
    }
    distribution_.set(std::string(name), std::move(profile));
  }

  /// The key's value over an rms size in mm.
  [[nodiscard]] double per_rms(std::string_view key, double rms, std::string_view axis) const {
    if (!(rms > 0)) {
      input_.fail(key, fmt::format("the beam has no size in {}", axis), "Give it one, or make this 0.");
    }
    return input_.number(key) / rms;
  }

  void require_zero(std::string_view key, std::string_view feature) const {
    if (input_.number(key) != 0) {
      input_.fail(key, fmt::format("this is not supported with {}", feature), std::string(use_astras_file));
    }
  }

  /// In eV/c, of a kinetic energy in eV.
  [[nodiscard]] double momentum_of(double energy) const {
    return std::sqrt(energy * (energy + 2 * rest_energy_));
  }
  [[nodiscard]] double reference_momentum() const { return momentum_of(1e6 * magnitude(input_, "Ref_Ekin")); }

  /// A value that was computed, and so has many digits, gets seven.
  [[nodiscard]] Node node(double value, std::string_view unit, std::string_view key) const {
    const bool is_typed = fmt::format("{:.10g}", value) == with_unit(value, "");
    return Node::scalar(
        is_typed ? with_unit(value, unit) : fmt::format("{:.7g}{}{}", value, unit.empty() ? "" : " ", unit),
        input_.where(key));
  }

  const Keys& input_;
  Findings& findings_;
  Node beam_;
  Node distribution_;
  bool is_cathode_;
  const ShapeKeys& along_;  ///< those of t on a cathode, and else of z
  double rest_energy_ = 0;
  std::array<double, 2> rms_across_{};  ///< mm
  double rms_along_ = 0;                ///< mm or ns
  double rms_transverse_momentum_ = 0;  ///< eV/c, summed over the planes
  std::optional<Node> reference_pz_;
};

}  // namespace

std::span<const KeyRow> generator_keys() { return input_rows; }

GeneratedBeam translate_generator(const Keys& input, Findings& findings) {
  return GeneratorInput(input, findings).translate();
}

}  // namespace hornbeam::astra
