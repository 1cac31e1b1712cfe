within SampledTwins.Control;
block PID "u = bias + feedforward + kp (b r - y) + ki integral(r - y) + kd s/(tf s + 1) (c r - y)"
  extends Sampled;
  parameter Real kp = 0 "Proportional gain";
  parameter Real ki = 0 "Integral gain, per second";
  parameter Real kd = 0 "Derivative gain, times seconds";
  parameter Real tf(unit = "s") = -1 "Derivative filter; negative for a tenth of kd/kp";
  parameter Real b = 1 "Weight of the setpoint in the proportional term";
  parameter Real c = 0 "Weight of the setpoint in the derivative term";
  parameter Real bias = 0 "Output at rest";
  parameter Real lower = -unlimited "Lower limit of the output";
  parameter Real upper = unlimited "Upper limit of the output";
  parameter Boolean reverse = false "The output rises with the measurement";
  parameter AntiWindup anti_windup = AntiWindup.clamp "What a limit does to the integral";
  parameter Real tracking_time(unit = "s", min = 0) = 0
    "For back-calculation and external reset; 0 to derive it from the gains";
  parameter Real present(min = 0, max = 1) = 0
    "Share of the present error in the integral: 0 forward, 0.5 trapezoid, 1 backward";
  parameter Real gap(min = 0) = 0 "An error within this distance of 0 counts gap_gain times";
  parameter Real gap_gain(min = 0) = 0 "Weight of an error within the gap";
  parameter Real schedule[:, 4] = zeros(0, 4)
    "Rows of the input scheduling, kp, ki and kd, which replace the fixed gains";
  parameter Boolean standard = false "The schedule has kc, ti and td in their place";
  parameter Boolean hasManualOutput = false "In manual mode, the output is manual_output";
  output Real saturation "1 or -1 at the upper or lower limit, else 0";
  output Real direction "1 if raising the setpoint raises the output, else -1";
protected
  parameter Real sense = if reverse then -1 else 1;
  parameter Boolean integrates = Functions.integrates(schedule, standard);
  Real r = v[1] "setpoint";
  Real y = v[2] "measurement";
  Real ahead = v[3] "feedforward";
  Real byHand = abs(v[4]) "manual";
  Real resets = v[9] "1 while external_reset counts";
  Real gains[3] = if size(schedule, 1) == 0 then {kp, ki, kd}
    else Functions.scheduled(schedule, standard, v[8]);
  Real derivativeTime = noEvent(if abs(gains[1]) > 0 then abs(gains[3]/gains[1]) else 0);
  Real integralTime = noEvent(if abs(gains[2]) > 0 then abs(gains[1]/gains[2]) else unlimited);
  Real filter = if tf >= 0 then tf else derivativeTime/10;
  Real resetTime = if tracking_time > 0 then tracking_time else integralTime;
  Real trackingTime = noEvent(if tracking_time <= 0 and derivativeTime*integralTime > 0
    then sqrt(integralTime*derivativeTime) else resetTime);
  Real unwinding = if anti_windup == AntiWindup.velocity then 1
    elseif anti_windup == AntiWindup.backCalculation then dt/max(trackingTime, dt) else 0;
  discrete Real lastSetpoint, lastShaped, lastKp, lastSignal, lastDerivative, lastIntegral;
  discrete Real lastOutput, lastWanted;
  Real error = Functions.narrowed(r - y, gap, gap_gain);
  Real shaped = if gap <= 0 then r elseif first then y + error
    else lastShaped + error - Functions.narrowed(lastSetpoint - y, gap, gap_gain)
    "The setpoint, moved only by what its changes add to the narrowed error";
  Real seen = if gap <= 0 then y else shaped - error "The measurement that goes with it";
  Real integral = if first then sense*gains[1]*(1 - b)*y else lastIntegral
    + sense*(lastKp - gains[1])*(b*shaped - seen - (if integrates then 0 else error))
    + resets*(v[7] - lastWanted)*dt/max(resetTime, dt);
  Real signal = sense*(c*shaped - seen);
  Real derivative = (if first then gains[3]*(signal - sense*(c - 1)*y)
    else filter*lastDerivative + gains[3]*(signal - lastSignal))/(filter + dt);
  Real direct = bias + ahead + sense*gains[1]*(b*shaped - seen) + derivative;
  Real push = sense*gains[2]*dt*error;
  Real increment = noEvent(if v[6]*push > 0 then 0 else push);
  Real wanted = if noEvent(byHand <= 0) then direct + integral + present*increment
    elseif hasManualOutput then v[5] elseif first then bias + ahead else lastOutput;
  Real excess = law[1] - wanted;
  Real nextIntegral = noEvent(if byHand > 0 then law[1] - direct
    elseif resets > 0 or abs(excess) <= 0 then integral + increment
    elseif anti_windup <> AntiWindup.clamp or increment*excess > 0
    then integral + increment + excess*unwinding else integral);
  Real nextWanted = noEvent(if byHand > 0 or resets <= 0 then law[1] else wanted);
initial equation
  {lastSetpoint, lastShaped, lastKp, lastSignal, lastDerivative, lastIntegral} = zeros(6);
  {lastOutput, lastWanted} = zeros(2);
equation
  when open then
    lastSetpoint = pre(r);
    lastShaped = pre(shaped);
    lastKp = pre(gains[1]);
    lastSignal = pre(signal);
    lastDerivative = pre(derivative);
    lastIntegral = pre(nextIntegral);
    lastOutput = pre(law[1]);
    lastWanted = pre(nextWanted);
  end when;
  law = {min(max(wanted, lower), upper)};
  saturation = noEvent(if excess < 0 then 1 elseif excess > 0 then -1 else 0);
  direction = noEvent(if gains[2] < 0 or gains[2] <= 0 and gains[1] < 0 then -sense else sense);
  annotation(
    Documentation(info = "<html>
<p>The inputs are setpoint, measurement, feedforward, manual, manual_output, blocked,
external_reset, scheduling, and 1 if external_reset counts. It starts at rest, with
<code>u = bias</code> if the first error is zero. With <code>kp = 2</code> alone, a measurement 1
below the setpoint gives <code>u = bias + 2</code>.</p>
</html>"));
end PID;
