within;
package SampledTwins "The blocks and events of cosim, sample for sample"
  constant Real unlimited = 1e60 "Stands for infinity";
  annotation(
    Documentation(info = "<html>
<p><code>cosim export</code> copies this package into what it writes, and there extends a twin for
each block, with the block's own connectors. Each twin follows the Python block of its name.
<code>Sampled</code> says how they keep time.</p>
</html>"));
end SampledTwins;
