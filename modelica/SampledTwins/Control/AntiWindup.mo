within SampledTwins.Control;
type AntiWindup = enumeration(
  clamp "The integral stops while it pushes into a limit",
  backCalculation "It unwinds with the tracking time",
  velocity "It takes all that the limit cuts off, as the velocity form does",
  none "It goes on") "What a limit does to the integral of a PID";
