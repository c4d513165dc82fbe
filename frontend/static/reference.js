// The validator's badge would be fetched from another host.
SwaggerUIBundle({ url: `${document.documentElement.dataset.root}/openapi.json`, dom_id: "#reference", validatorUrl: null, defaultModelsExpandDepth: 0 });
