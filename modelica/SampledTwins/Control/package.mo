within SampledTwins;
package Control "Controllers and linear systems"
end Control;
