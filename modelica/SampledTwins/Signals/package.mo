within SampledTwins;
package Signals "Arithmetic, curves, sensors and valves"
end Signals;
