within SampledTwins;
package Links "What stands in a connection"
end Links;
