within ProcessPlants.Interfaces;
partial model ReactingTank "Stirred tank that is always full, with one reaction"
  extends MixedLiquid;
  parameter SI.Volume V(min = 1e-12) = 1 "Volume of liquid";
  parameter Real k0(unit = "1/s", min = 0) = 0 "Pre-exponential factor, at 1 mol/m3";
  parameter SI.TemperatureDifference T_activation = 0 "Activation energy over the gas constant";
  parameter Real order(unit = "1", min = 0) = 1 "Order of the reaction";
  parameter SI.MolarEnergy Hr = 0 "Heat released per mole of solute; negative if absorbed";
  FluidPort inlet(final nSpecies = liquid.nSpecies) "Inlet above the surface"
    annotation(Placement(transformation(extent = {{-50, 90}, {-30, 110}})));
  FluidPort overflow(final nSpecies = liquid.nSpecies)
    "Passes on what the tank cannot hold; must be connected"
    annotation(Placement(transformation(extent = {{-110, -30}, {-90, -10}})));
  Real rate(unit = "mol/(m3.s)") "Rate at which the solute reacts";
protected
  constant SI.Concentration c_unit = 1;
  SI.VolumeFlowRate q_other "Net inflow other than through the ports";
  SI.Power H_other "Net enthalpy that comes with it";
  SI.MolarFlowRate n_other "Net solute that comes with it";
  SI.MolarFlowRate species_other[liquid.nSpecies] = min(q_other, 0)*species
    "Net further species that come with it; by default an inflow brings none";
equation
  // Written so that the rate and its slope exist at zero concentration, for every order.
  rate = k0*exp(-T_activation/T)*c*max(abs(c/c_unit), 1e-9)^(order - 1);
  0 = inlet.q + overflow.q + q_other;
  V_mixed = V;
  heatGain = max(inlet.q, 0)*(inStream(inlet.e) - e) + H_other - q_other*e + Hr*V*rate;
  soluteGain = max(inlet.q, 0)*(inStream(inlet.c) - c) + n_other - q_other*c - V*rate;
  speciesGain = max(inlet.q, 0)*(inStream(inlet.species) - species)
    + species_other - q_other*species;
  inlet.p = p_ambient;
  inlet.e = e;
  inlet.c = c;
  inlet.species = species;
  overflow.e = e;
  overflow.c = c;
  overflow.species = species;
  assert(overflow.q < 1e-8, "More liquid leaves than enters a tank that must stay full");
  annotation(
    Documentation(info = "<html>
<p>The solute reacts away at the Arrhenius rate</p>
<pre>
rate = k0*exp(-T_activation/T)*c^order
</pre>
<p>with <code>c</code> in mol/m3, and releases the heat <code>Hr*V*rate</code>. Extend it, and
give <code>q_other</code>, <code>H_other</code> and <code>n_other</code>. The further species do
not react.</p>
</html>"));
end ReactingTank;
