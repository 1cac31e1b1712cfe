within ProcessPlants.Interfaces;
partial model ReactionNetwork "Arrhenius reactions among the further species"
  outer Liquid liquid;
  parameter Real stoichiometry[:, liquid.nSpecies](each unit = "1")
    "A row for each reaction: moles formed of each species, negative if used up"
    annotation(Dialog(group = "Reactions"));
  parameter Real orders[nReactions, liquid.nSpecies](each unit = "1", each min = 0) =
    (abs(stoichiometry) - stoichiometry)/2 "Order in each species; by default the moles used up"
    annotation(Dialog(group = "Reactions"));
  parameter Real k0[nReactions](each unit = "1/s", each min = 0)
    "Pre-exponential factors, at 1 mol/m3 of every species"
    annotation(Dialog(group = "Reactions"));
  parameter SI.TemperatureDifference T_activation[nReactions] = zeros(nReactions)
    "Activation energies over the gas constant"
    annotation(Dialog(group = "Reactions"));
  parameter SI.MolarEnergy Hr[nReactions] = zeros(nReactions)
    "Heat released per mole of each reaction; negative if absorbed"
    annotation(Dialog(group = "Reactions"));
  parameter SI.Concentration c_small(min = 1e-30) = 1e-6
    "Below it, orders other than 1 and 2 pass over to 1"
    annotation(Dialog(tab = "Advanced"));
  final parameter Integer nReactions = size(stoichiometry, 1) "Number of reactions";
  Real rates[nReactions](each unit = "mol/(m3.s)") "Rate of each reaction";
protected
  constant SI.Concentration c_unit = 1;
  SI.Temperature T_reacting "Temperature of the mixture";
  SI.Concentration reacting[liquid.nSpecies] "Its concentrations";
  Real factors[nReactions, liquid.nSpecies](each unit = "1");
  Real activities[nReactions](each unit = "1") "Their products";
initial equation
  assert(min(orders) >= 0, "The orders of a reaction must not be negative");
equation
  for j in 1:nReactions loop
    for i in 1:liquid.nSpecies loop
      factors[j, i] = Functions.rateFactor(reacting[i]/c_unit, orders[j, i], stoichiometry[j, i],
        c_small/c_unit);
    end for;
    activities[j] = product(factors[j, i] for i in 1:liquid.nSpecies);
    // Two reactants that the solver has left just below zero must come back, not run away.
    // OpenModelica cannot differentiate the min of an array, hence the sum.
    rates[j] = k0[j]*exp(-T_activation[j]/T_reacting)*c_unit*noEvent(
      if sum(min(factors[j, i], 0) for i in 1:liquid.nSpecies) < 0 then -abs(activities[j])
      else activities[j]);
  end for;
  annotation(
    Documentation(info = "<html>
<p>With concentrations in mol/m3, reaction <code>j</code> runs at</p>
<pre>
rates[j] = k0[j]*exp(-T_activation[j]/T)*product(species[i]^orders[j, i])
</pre>
<p>It forms <code>stoichiometry[j, i]*rates[j]</code> of species <code>i</code> and releases
<code>Hr[j]*rates[j]</code> of heat, both per volume. <code>Hr</code> is thus minus the enthalpy of
reaction. A reversible reaction is two rows. For A + B &rarr; C and 2 C &rarr; D,</p>
<pre>
stoichiometry = [-1, -1, 1, 0; 0, 0, -2, 1]
</pre>
<p>Extend it, and give <code>T_reacting</code> and <code>reacting</code>.</p>
</html>"));
end ReactionNetwork;
