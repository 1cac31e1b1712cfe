within ProcessPlants.Interfaces;
partial block DelayedBlock "Block whose response may arrive late"
  extends SignalBlock;
  parameter SI.Time deadTime(min = 0) = 0 "Dead time";
  parameter Boolean hasDeadTime = deadTime > 0
    "Set it to true to be able to change deadTime in the FMU, though not to zero"
    annotation(Evaluate = true, Dialog(tab = "Advanced"));
protected
  Real response "Output before the dead time";
equation
  if hasDeadTime then
    y = delay(response, deadTime);
  else
    y = response;
  end if;
  annotation(
    Documentation(info = "<html>
<p>Extend it, and give <code>response</code>. The dead time comes last, where the signal is
smooth. Until it has passed, the output keeps its start value.</p>
</html>"));
end DelayedBlock;
