within SampledTwins.Signals;
block RateLimiter "Follows its input at no more than two rates"
  extends Follower;
  parameter Real rising(min = 0) = unlimited "Fastest rise per second";
  parameter Real falling(min = 0) = rising "Fastest fall per second";
equation
  law = {min(max(v[1], last - falling*dt), last + rising*dt)};
end RateLimiter;
